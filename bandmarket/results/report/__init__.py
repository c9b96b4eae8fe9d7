def write_report(path: str) -> str:
    return path
