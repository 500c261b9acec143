"""The teacher: a fine-tuned encoder that tags and parses. No other code imports torch."""
