use super::*;

fn look_up(bytes: impl Into<Vec<u8>>, arguments: &str) -> String {
    let mut rules = rules(&format!("x = t({arguments});"), "");
    match Table::read("t.csv", bytes.into()) {
        Ok(table) => rules.functions.bind_table("t", Arc::new(table)),
        Err(report) => return report.to_string(),
    }
    outcome(&rules, Limits::default(), "x")
}

#[test]
fn tables_as_people_save_them_give_one_answer() {
    let plain = "article,price\nCafé,1234.50\nB,2\n";
    let utf_16 = [0xFEFF].into_iter().chain(plain.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let texts = [
        plain,
        "\u{FEFF}article,price\r\nCafé,1234.50\r\nB,2",
        "article;price\nCafé;1234,50\nB;2,5\n",
        "article;price\nCafé;1.234,50\n",
        "article\tprice\nCafé\t1\u{A0}234,5\n",
        "article,price\nCafé,\"1,234.50\"\n",
        " article , price \n\n , \n \"Café\" , 1234.5 \n,\n",
        "Prices\n\narticle,price\nCafé,1234.5\n",
        "Prices, spring, 2024\narticle,price\nCafé,1234.5\n",
        "Prices, 2024\narticle;price\nCafé;1234,5\n",
        "sep=;\nPrices;;\n;article;price;\n;Café;1234,5;\n",
    ];
    for bytes in texts.map(Vec::from).into_iter().chain([utf_16, b"article,price\nCaf\xE9,1234.5\n".into()]) {
        assert_eq!(look_up(bytes.clone(), "'Café'"), "1234.5", "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn cells_are_what_they_spell() {
    for (text, arguments, value) in [
        ("k,v\n007,008\n7,1\n", "'007'", "\"008\""),
        ("k,v\n007,008\n7,1\n", "7.0", "1"),
        ("k,v\na,Yes\nb,FALSE\n", "'a'", "true"),
        ("k,v\nNorway,NO\nSweden,SE\n", "'Norway'", "\"NO\""),
        ("k,v\nNO,25\nSE,24\n", "'NO'", "25"),
        ("a,b,v\n1,yes,-0.5\n1,no,2\n", "1, true", "-0.5"),
        ("rate\n5\n", "", "5"),
        ("k,v\n1E5,2.350E+01\n", "'1E5'", "23.5"),
        ("k;v\na;-1,5E-03\n", "'a'", "-0.0015"),
        ("k,v\na,1.234\n", "'a'", "1.234"),
        ("k;v\na;1,234\n", "'a'", "1.234"),
        ("k;v\na;1.234\nb;2,5\n", "'a'", "1234"),
        ("k;v\na;1.234\nb;2.5\n", "'a'", "1.234"),
        ("k,v\na,\"x, \"\"y\"\"\"\n", "'a'", r#""x, \"y\"""#),
    ] {
        assert_eq!(look_up(text, arguments), value, "{text}");
    }
}

#[test]
fn a_doubtful_table_is_refused_with_its_line() {
    for (text, parts) in [
        ("k,v\na,1\n\nb,2\na,3\n", &["two rows", "t.csv:5:1", "2 | a,1"][..]),
        ("k;v\na;1.234\n", &["ambiguous", "t.csv:2"]),
        ("k,v\na,\"1,234\"\n", &["ambiguous", "t.csv:2"]),
        ("k,v\na,1,5\nb,2,5\nc,3,5\n", &["3 cells for 2 columns", "t.csv:2"]),
        ("k,v\na,1\nb\n", &["does not fit", "t.csv:3"]),
        ("k,v\na,\"1\nb,2\n", &["never closed", "t.csv:2"]),
        ("\n\n", &["empty"]),
        ("PK\x03\x04\0\0", &["CSV"]),
    ] {
        mentions(&look_up(text, "'a'"), parts);
    }
}

#[test]
fn a_million_rows_are_looked_up_by_index() {
    let rows: String = (1..=1_000_000).map(|key| format!("{key},{}\n", 2 * key)).collect();
    let mut rules = rules("f(n) = if n = 0 then 0 else t(10 * n) + f(n - 1); x = f(100000);", "");
    rules.functions.bind_table("t", Arc::new(Table::read("t.csv", format!("k,v\n{rows}").into()).unwrap()));
    assert_eq!(outcome(&rules, Limits::default(), "x"), "100001000000");
}
