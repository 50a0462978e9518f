"""From decisions to people: episodes, what is news, and who hears of it."""
