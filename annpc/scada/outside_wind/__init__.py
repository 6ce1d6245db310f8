"""Reading a wind from outside the farm: a reanalysis, a weather forecast or a mast.

headers       what the headers of weather models' files mean
translation   rewrites such a file's table with annpc's own columns
reading       reads it as any export is read. A mast's file needs no rewriting
"""
