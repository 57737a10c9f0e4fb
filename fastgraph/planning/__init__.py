"""The two pipelines, which join the stages: one scores a plan, and one makes it."""
