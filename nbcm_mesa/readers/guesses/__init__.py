"""Every guess that the readers make. Nothing outside this package infers what a file means.

Structure decides first: a header that names the ends, or a square of numbers. Only where it does
not are the values weighed, and then mostly to ask: the guess raises `InputError` with the cause and
the option that settles it. `layout` has the order of the guesses, `names` the words that they go
by, and `columns` and `answer_columns` the evidence that they weigh.

`tests/readers/test_clean_files.py` holds every guess to generated, faultless files.

guess                               what it decides                       settled by
----------------------------------  ------------------------------------  ----------------
files.find_format                   the format                            --network-format
files.is_lgl                        "# Ann": a person or a comment        --network-format
files.network_sheet                 the sheet of ties                     --sheet
files.people_sheet                  the sheet of people
files.nodexl_vertices               NodeXL's sheet of people
files.archive_members               the files in a zip archive
text.evident_encoding               UTF-16 with no mark                   --encoding
text.decode_cp1252                  Windows-1252                          --encoding
text.find_delimiter                 the separator                         --delimiter
text.has_tuple_labels               (0, 1) is one label
text.comment_lines                  #rain: a label or a comment
headers.without_question_rows       Qualtrics' extra header rows
headers.below_titles                titles above the table                --header
headers.has_two_header_rows         captions above the header             --header
headers.has_header                  the first row: names or people        --header
headers.commented_header            names in a comment                    --ends
headers.under_header                R's and pandas' row names             --ends
headers.without_margins             a row of units or totals
matrices.is_square_of_numbers       a matrix, by its structure            --network-format
matrices.is_matrix                  a matrix or a list                    --network-format
matrices.square_schema              where a matrix has labels             --header
matrices.match_labels               which column is whose
matrices.is_incidence               two-mode: a matrix or a list          --ends
matrices.incidence_schema           where that matrix has labels          --header
nominations.is_adjacency_list       rows of many lengths                  --network-format
nominations.has_counted_alters      friend1, friend2: no matrix           --network-format
nominations.are_nominations         more than two columns of people       --network-format
nominations.nominations_schema      the ego's and the alters' columns     --ends
nominations.two_mode_columns        club1, club2                          --ends
names.named_ends                    Source and Target                     --ends
names.named_people                  id and mentor_id                      --ends
ends.first_ends                     the first two that could be           --ends
ends.ask_about_spaces               names cut at their spaces             --ends
ends.ask_about_names                who, relation, whom                   --ends
ends.ask_about_ends                 times or row numbers as people        --ends
ends.ask_about_wide_table           many columns of numbers               --ends
ends.is_node_table                  people, and no ties                   --network-format
ends.ask_about_node_table           id, tutor: a tie or a trait           --network-format
ends.ask_about_people               a survey's answers, if uploaded       --ends
restarts.ask_about_named_groups     ids that start again in each class    --within
restarts.ask_about_repeated_egos    the same, in nominations              --within
restarts.note_merged_groups         classes or waves in one file          --within
people.ask_about_two_modes          person 1 and event 1                  --network-format
people.separator_in_cells           "Bob; Cy": one person or two          --network-format
people.ask_about_lists_in_cells     the same, in an edge list             --network-format
values.find_tie_value               the column where 0 is no tie          --tie-column
codes.ask_about_people              a "person" -9, 999 or NA              --missing
codes.declared_among_people         the code 9, and a person 9            --nodes
codes.question_about_values         9 among 0 and 1                       --missing
keys.is_one_column                  0,9: one number or two
keys.split_header                   a node table's header                 --node-key
keys.joins_by_order                 a node table without labels           --node-key
keys.find_key                       its column of labels                  --node-key
keys.ask_about_groups               its ids start again in each class     --within

How one cell is spelled, as in 0,5 or 7.0, is a matter for `readers.cells`.
"""
