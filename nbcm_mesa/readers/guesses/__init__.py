"""Every guess that the readers make. Nothing outside this package infers what a file means.

A guess looks at what the result would be. Where that is clear, it decides, and the notes say what
was left out. Where it is not, the guess raises `InputError` with the cause and the option that
settles it. `layout` has the order in which they are made, `names` the words that they go by, and
`columns` and `answers` the evidence that they weigh.

guess                               what it decides                       settled by
----------------------------------  ------------------------------------  ----------------
files.find_format                   the format                            --network-format
files.is_lgl                        "# Ann": a person or a comment        --network-format
files.network_sheet                 the sheet of ties                     --sheet
files.people_sheet                  the sheet of people
files.nodexl_vertices               NodeXL's sheet of people
files.archive_members               the files in a zip archive
text.evident_encoding               UTF-16 with no mark                   --encoding
text.as_western                     Windows-1252                          --encoding
text.find_delimiter                 the separator                         --delimiter
text.has_tuple_labels               (0, 1) is one label
text.comment_lines                  #rain: a label or a comment
headers.without_question_rows       Qualtrics' extra header rows
headers.below_titles                titles above the table                --header
headers.has_header                  the first row: names or people        --header
headers.commented_header            names in a comment                    --ends
headers.under_header                R's and pandas' row names             --ends
headers.without_margins             a row of units or totals
matrices.is_matrix                  a matrix or a list                    --network-format
matrices.square_reading             where a matrix has labels             --header
matrices.match_labels               which column is whose
matrices.is_incidence               two-mode: a matrix or a list          --ends
matrices.incidence_reading          where that matrix has labels          --header
nominations.is_adjacency_list       rows of many lengths                  --network-format
nominations.has_counted_alters      friend1, friend2: no matrix           --network-format
nominations.are_nominations         more than two columns of people       --network-format
nominations.nominations_reading     the ego's and the alters' columns     --ends
nominations.two_mode_columns        club1, club2                          --ends
ends.first_ends                     the end columns, by their names       --ends
ends.ask_about_spaces               names cut at their spaces             --ends
ends.ask_about_ends                 times or row numbers as people        --ends
ends.ask_about_wide_table           many columns of numbers               --ends
ends.is_node_table                  people, and no ties                   --network-format
people.ask_about_two_modes          person 1 and event 1                  --network-format
people.separator_in_cells           "Bob; Cy": one person or two          --network-format
values.find_tie_value               the column where 0 is no tie          --tie-column
codes.ask_about_people              a "person" -9, 999 or NA              --missing
codes.declared_among_people         the code 9, and a person 9            --nodes
codes.doubt_about_values            9 among 0 and 1                       --missing
keys.is_one_column                  0,9: one number or two
keys.split_header                   a node table's header                 --node-key
keys.goes_by_order                  a node table without labels           --node-key
keys.find_key                       its column of labels                  --node-key

How one cell is spelled, as in 0,5 or 7.0, is a matter for `readers.cells`.
"""
