"""The outbox, mail, chat and the operator. Nothing here knows of diseases."""
