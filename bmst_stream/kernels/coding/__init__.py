"""The encoder, the two decoders and the layers' checksum."""
