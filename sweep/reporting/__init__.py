"""Showing results and verdicts: tables, figures, wording and the page that holds them."""
