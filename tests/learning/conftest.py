from tests.plug_ins.conftest import guide

__all__ = ["guide"]
