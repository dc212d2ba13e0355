"""What is different under Jupyter."""

import html
import sys

_PAGE_HEIGHT = 700  # pixels


def is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def show_page(page: str) -> None:
    """In a frame, so that the page's styles and the notebook's stay apart."""
    from IPython.display import display

    frame = f'<iframe srcdoc="{html.escape(page)}" width="100%" height="{_PAGE_HEIGHT}" style="border: 0"></iframe>'
    display({"text/html": frame}, raw=True)
