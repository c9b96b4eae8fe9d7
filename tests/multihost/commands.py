"""The command line and programs, each in a process of its own."""

import json
import os
import subprocess
import sys

import bandmarket

ADDRESS = os.environ.get("CLUSTER_ADDRESS")


def python(program, *arguments, **environment):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.Popen(command, env={**os.environ, **environment}, text=True, **pipes)


def start(*arguments, before="", **environment):
    program = f"{before}\nfrom bandmarket.cli import main\nmain()"
    return python(program, *arguments, "--json", **environment)


def result_of(process):
    out, err = process.communicate(timeout=400)
    assert process.returncode == 0, err
    return json.loads(out)


def start_run(overrides, out):
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    return start("run", "two-islands", *settings, "--address", ADDRESS, "--out", out)


def local_digest(overrides):
    return bandmarket.run("two-islands", overrides=overrides, runtime="local").digest


def refusal(folder, address=ADDRESS, *more, **options):
    process = start("run", "--address", address, *more, **options)
    message = process.communicate(timeout=90)[1]
    assert process.returncode in (1, 2)
    assert "Traceback" not in message
    assert not (folder / "runs").exists()
    return message
