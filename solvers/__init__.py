"""Pure computation: data in, result out."""
