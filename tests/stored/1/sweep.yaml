version: 1
design: cell.yaml
sweep:
  pattern.fingers: [10, 22]
