"""The xlmort tab: its layout, and what each button does."""
