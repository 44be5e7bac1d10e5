"""Haulage beside the tools that its users would pick instead."""
