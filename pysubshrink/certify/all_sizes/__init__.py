"""The n best subsets of every size, for least squares with no penalty, in one tree.

The tree is that of Gatu and Kontoghiorghes (2006), which drops columns from a QR factor, with the
sorting of Hofmann, Gatu and Kontoghiorghes (2007).
"""
