import pytest

from ergtrans.io.text import chunks, framing, plain_chunks


@pytest.fixture(params=["in Python", "by Arrow"])
def _both_parsers(request, monkeypatch):
    if request.param == "by Arrow":
        monkeypatch.setattr(framing, "ARROW_FROM", 0)
        monkeypatch.setattr(framing, "_HEAD_LINES", (12, 400))
        monkeypatch.setattr(plain_chunks, "_TAIL_BYTES", 60)
        monkeypatch.setattr(chunks, "CHUNK_BYTES", 150)
