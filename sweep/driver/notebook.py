"""What is different under Jupyter."""

import html
import logging
import sys
import warnings
from importlib import import_module
from typing import Any

_PAGE_HEIGHT = 700  # pixels


def is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def show_page(page: str) -> None:
    """In a frame, so that the page's styles and the notebook's stay apart."""
    from IPython.display import display

    frame = f'<iframe srcdoc="{html.escape(page)}" width="100%" height="{_PAGE_HEIGHT}" style="border: 0"></iframe>'
    display({"text/html": frame}, raw=True)


def silence_advice_on_widgets() -> None:
    """On their import, Ray and Optuna ask for ipywidgets, which nothing here uses."""
    logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import_module("tqdm.auto")


class CellBar:
    """A progress bar that stays in its place in a cell's output. It is plain HTML, so it needs no extension."""

    def __init__(self) -> None:
        self._shown: Any = None

    def show(self, done: int, total: int | None, text: str) -> None:
        """Without a text, the bar is taken away."""
        from IPython.display import display

        extent = f' value="{done}" max="{total}"' if total else ""
        bar = f'<progress{extent} style="width: 20em; vertical-align: middle"></progress> {html.escape(text)}'
        content = {"text/html": bar if text else "", "text/plain": text}
        if self._shown is None:
            self._shown = display(content, raw=True, display_id=True)
        else:
            self._shown.update(content, raw=True)
