"""The public simulator: views of the one model, for a user's own optimiser and for `ce`.

`plans` turns a plan into an array and back, and `scoring` scores such arrays. `stepwise` is the
simulator that takes one decision at a time, and `rule` is the family of dispatch rules. Both move
`runs`, on a problem's `tables`. `batches` cuts any of this work into tiles, and shares it out.
"""
