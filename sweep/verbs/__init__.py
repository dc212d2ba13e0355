"""What the commands do, as Python functions. Import them from `sweep`."""

from sweep.verbs.notebook import is_in_notebook, silence_advice_on_widgets

DEFAULT_STORE = "sweep-store"

if is_in_notebook():
    silence_advice_on_widgets()
