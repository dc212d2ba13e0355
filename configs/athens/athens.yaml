# The Athens metro, from LinTim's data (see docs/periodic.md), with frequencies of our own.
lintim: ../../data/athens
line_concept: Line-Concept.lin
