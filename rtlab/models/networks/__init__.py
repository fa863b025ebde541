"""Networks, fitted with Lightning.

Their sizes follow the input, and a kernel shrinks to a smaller input. A layer's place in its
`Sequential` names its weights in a model folder, so the order of layers is part of that format.
"""
