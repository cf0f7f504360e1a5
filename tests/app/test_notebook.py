"""`coalign.run` in a real Jupyter kernel."""

import pytest
from jupyter_client.manager import start_new_kernel

from tests.runs.support import FAMILY

pytestmark = pytest.mark.slow

CELL = f"import coalign\ncoalign.run({FAMILY!r}, model='JC', burn_in=5, max_time='3s', chains=1)"


@pytest.mark.long
def test_a_notebook_shows_a_bar_and_then_the_result(tmp_path, result):
    manager, client = start_new_kernel(cwd=tmp_path)
    messages = []
    try:
        reply = client.execute_interactive(CELL, output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply["content"]
    contents = [message["content"] for message in messages]
    first, *_, cleared, last = (c["data"]["text/html"] for c in contents if "data" in c)
    assert "<progress" in first and not cleared and "<img" in last
    assert "Warning" not in "".join(content.get("text", "") for content in contents)
