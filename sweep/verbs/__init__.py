"""What the commands do, as Python functions. Import them from `sweep`."""

from sweep.driver.notebook import is_in_notebook, silence_advice_on_widgets

if is_in_notebook():
    silence_advice_on_widgets()
