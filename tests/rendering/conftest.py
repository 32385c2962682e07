import pytest


@pytest.fixture(autouse=True)
def no_real_screen(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")


@pytest.fixture
def texts(monkeypatch):
    """All that is written into pictures."""
    from vform_env.rendering.picture import canvas

    written, write = [], canvas.write

    def noted(surface, text, *arguments, **options):
        written.append(text)
        return write(surface, text, *arguments, **options)

    monkeypatch.setattr(canvas, "write", noted)
    return written
