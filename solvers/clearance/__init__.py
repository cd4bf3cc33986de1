"""Where the last stock goes before a sale, and at which markdowns."""
