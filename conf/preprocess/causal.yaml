name: causal
