"""The Kronecker models, each with the sampler that makes its edges."""
