"""What stands between a stage's samples and the link: QPSK, the modem, and hints when nothing decodes."""
