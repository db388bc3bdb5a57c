import frbrize


def test_two_translations_are_explained_by_the_fields_that_name_the_original(demo_folder):
    text = frbrize.explain(demo_folder, "s05", "s06")
    assert "Joined: s05 and s06, on the same creator and title" in text
    assert "s05  246 $i Originaltitel: $a The salt road" in text
    assert "s06  500 $a Alkuteos: The salt road." in text
    assert "language: 'German' against 'Finnish'" in text


def test_a_veto_is_named_with_its_values(demo_folder):
    assert "differ in binding ('paperback' against 'hardcover')" in frbrize.explain(demo_folder, "s03", "s02")


def test_a_novel_and_its_film_differ_in_form(demo_folder):
    assert "form of work: 'text' against 'moving image'" in frbrize.explain(demo_folder, "s01", "s08")


def test_one_record_is_placed_at_each_level(demo_folder):
    text = frbrize.explain(demo_folder, "s19")
    assert "Work: Ibarra, Celia, 1941-. Principles of marsh drainage" in text
    assert "on a link between the records" in text
    assert "because they differ in carrier ('online' against 'print')" in text
