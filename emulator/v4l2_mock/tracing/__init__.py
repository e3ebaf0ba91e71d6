"""The record of calls: taking it, decoding it, keeping it and writing it out."""
