# Its lr and weight_decay are model.lr and model.weight_decay, unless they are set here.
_target_: torch.optim.SGD
momentum: 0.9 # the momentum factor
