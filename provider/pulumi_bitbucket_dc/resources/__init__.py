"""The Pulumi resources.

Stack state holds the module and name of every provider class here, so none of them can ever move.
"""
