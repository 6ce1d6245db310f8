"""`annpc app`: from files to the owner's report, in a browser. It has no analysis of its own, and calls `workflow`.

folder      a site's folder: its config, its files and its results
uploads     takes in the files that the user drops
choices     the settings that the page offers as lists
schedules   the form for a schedule
job         the long work, as a process of its own
jobs        starts and stops that process, and reads its progress
views       the four steps' pages, and what their forms do
guard       refuses any request that is not the user's own
server      puts these together, and listens on this computer
"""
