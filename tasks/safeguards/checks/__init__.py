"""The safeguards themselves: one module for each thing that must hold from night to night."""
