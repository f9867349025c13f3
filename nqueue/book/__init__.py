"""What a chapter's notebook uses, and the tools that run chapters and build the book."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
