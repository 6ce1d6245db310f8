"""Turns the results of the analyses into HTML pages, with their sentences, tables and figures."""
