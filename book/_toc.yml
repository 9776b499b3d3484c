format: jb-book
root: index
chapters:
  - file: chapters/baum
  - file: chapters/chu_cho
  - file: chapters/yang_lewis
  - file: accuracy
  - file: references
