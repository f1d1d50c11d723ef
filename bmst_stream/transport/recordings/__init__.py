"""SigMF recordings. The library handles their metadata; the samples are streamed, as they can be any size."""
