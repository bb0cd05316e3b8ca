"""Cases made from other tools' files, and from other cases."""
