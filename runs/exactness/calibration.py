"""`python -m coalign.runs.exactness.calibration` is another name for `coalign.testing.sbc`."""

import runpy

if __name__ == "__main__":
    # That module becomes `__main__`, where the processes of --jobs look for its functions.
    runpy.run_module("coalign.testing.sbc", run_name="__main__", alter_sys=True)
