format: jb-book
root: index
chapters:
  - file: chapters/baum
  - file: chapters/chu_cho
  - file: chapters/deloach
  - file: chapters/kuester
  - file: accuracy
  - file: references
