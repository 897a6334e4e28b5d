"""A private network for one test or benchmark: hosts, links, processes and agents."""

from .core import BUILD, SANITIZED, SHARED, SOURCE, Agent, Host, Lab, Process, program, wait_for

__all__ = ["BUILD", "SANITIZED", "SHARED", "SOURCE", "Agent", "Host", "Lab", "Process", "program",
           "wait_for"]
