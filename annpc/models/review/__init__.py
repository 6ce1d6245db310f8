"""The further families in the review by Sohoni, Gupta and Nema (2016)."""
