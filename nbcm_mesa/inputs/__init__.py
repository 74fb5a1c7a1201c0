"""From the arguments of a model to its start: the network, the opinions and the traits."""
