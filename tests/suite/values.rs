//! Terms as Rust values: views, order, hashing, `serde`, and facts given as data.

use std::collections::HashSet;

use andorra::{Engine, Term, View};

fn term(text: &str) -> Term {
    let mut engine = Engine::from_source(":- set_prolog_flag(double_quotes, string).").unwrap();
    engine.query(&format!("T = ({text})")).unwrap().next().unwrap().unwrap().get("T").unwrap().clone()
}

fn answers(engine: &mut Engine, query: &str) -> Vec<String> {
    engine.query(query).unwrap().map(|answer| answer.unwrap().to_string()).collect()
}

#[test]
fn each_kind_of_term_has_its_view() {
    let terms = term(r#"t(_, é, 9223372036854775807, -100000000000000000000, 2.5, "s", [], [1], [1|a], f(x))"#).args();
    let expected = [
        View::Variable,
        View::Atom("é"),
        View::Integer(i64::MAX),
        View::BigInteger("-100000000000000000000"),
        View::Float(2.5),
        View::String("s"),
        View::List(vec![]),
        View::List(vec![1.into()]),
        View::Compound(".", vec![1.into(), "a".into()]),
        View::Compound("f", vec!["x".into()]),
    ];
    assert_eq!(terms.iter().map(Term::view).collect::<Vec<_>>(), expected);
    assert_eq!((Term::atom("alone").view(), Term::string("s").view()), (View::Atom("alone"), View::String("s")));
}

#[test]
fn terms_from_different_engines_are_in_the_standard_order() {
    let texts = [
        "_",
        "-200000000000000000000",
        "-100000000000000000000",
        "-1",
        "1.0",
        "1",
        "1.5e20",
        "200000000000000000000",
        "a",
        "b",
        r#""a""#,
        r#""abcdefgh""#,
        r#""abcdefghi""#,
        r#""b""#,
        "z(1)",
        "[1]",
        "[1,2]",
        "a(1,2)",
        "a(2,1)",
    ];
    let (ours, theirs) = (texts.map(term), texts.map(term));
    for (i, left) in ours.iter().enumerate() {
        for (j, right) in theirs.iter().enumerate().filter(|&(j, _)| i + j > 0) {
            assert_eq!((left.cmp(right), left == right), (i.cmp(&j), i == j), "{left} and {right}");
        }
    }
    // Two variables are different, and all else is there twice.
    assert_eq!(ours.iter().chain(&theirs).collect::<HashSet<_>>().len(), texts.len() + 1);
    let shared = term("f(X, X, _)").args();
    assert!(shared[0] == shared[1] && shared[0] != shared[2]);
}

#[test]
fn cyclic_and_deep_terms_are_compared_and_hashed() {
    let answer =
        |query: &str| Engine::default().query(query).unwrap().next().unwrap().unwrap().get("X").unwrap().clone();
    let (once, twice, other) = (answer("X = f(X, a)"), answer("X = f(f(X, a), a)"), answer("X = f(X, b)"));
    assert_eq!(HashSet::from([once, twice, other]).len(), 2);
    let deep = |end: &str| answer(&format!("numlist(1, 100000, _L), foldl([_, A, s(A)]>>true, _L, {end}, X)"));
    assert!(deep("a") < deep("b"));
}

#[test]
fn facts_given_as_data_are_scheduled_like_those_of_a_file() {
    let mut engine = Engine::from_source("square(0, 0).").unwrap();
    assert_eq!(answers(&mut engine, "square(_, S)"), ["S = 0"]);
    engine.add_facts((1..1000).map(|n| Term::compound("square", [n.into(), (n * n).into()]))).unwrap();
    assert_eq!(answers(&mut engine, "square(N, S), S = 144"), ["N = 12, S = 144"]);
    assert_eq!(engine.statistics().branches, 0);
}

#[test]
fn a_term_that_is_no_fact_adds_nothing() {
    let mut engine = Engine::builder().max_memory(4 << 20).build();
    for wrong in ["p :- halt", ":- halt", "a --> b", "m:p", "atom(a)", "3", "_"] {
        assert!(engine.add_facts([term("p"), term(wrong)]).is_err(), "{wrong}");
    }
    let endless = engine.add_facts((0..).map(|n: i64| Term::compound("q", [n.into()])));
    assert!(endless.unwrap_err().to_string().contains("out of memory"));
    assert_eq!(engine.predicates(), []);
}

#[cfg(feature = "serde")]
mod with_serde {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Serialize};

    use super::*;

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    struct Metres(f64);

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    enum Use {
        Empty,
        Class(String),
        Exam(u8, bool),
        OpenDay { guests: u128 },
    }

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    struct LectureHall {
        name: String,
        width: Metres,
        floor: Option<Option<i8>>,
        uses: Vec<Use>,
        keys: BTreeMap<char, (u64, i32, ())>,
    }

    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    struct Chain(Option<Box<Chain>>);

    #[test]
    fn a_value_comes_back_from_its_term() {
        let uses = vec![Use::Empty, Use::Class("true".into()), Use::Exam(2, true), Use::OpenDay { guests: u128::MAX }];
        let hall = LectureHall {
            name: "A 1".into(),
            width: Metres(7.5),
            floor: Some(None),
            uses,
            keys: [('k', (u64::MAX, -1, ()))].into(),
        };
        let text = "lecture_hall('A 1', 7.5, some(none), [empty, class(true), exam(2, true), \
            open_day(340282366920938463463374607431768211455)], [k-(18446744073709551615, -1, [])])";
        assert_eq!(Term::serialize(&hall).unwrap(), term(text));
        assert_eq!(term(text).deserialize(), Ok(hall));
    }

    #[test]
    fn the_spellings_that_prolog_programs_use_are_read() {
        assert_eq!(
            term(r#"[a-1-_, ("b", 2, 5), [c, 3, none]]"#).deserialize(),
            Ok(vec![("a".to_owned(), 1, None), ("b".into(), 2, Some(5)), ("c".into(), 3, None::<u8>)])
        );
        let hall: LectureHall = term("[name=b, width=3, uses=[], keys=[], colour=f(_)]").deserialize().unwrap();
        assert_eq!((hall.width, hall.floor), (Metres(3.0), None));
        let anything: serde_json::Value = term("f([1, true], g)").deserialize().unwrap();
        assert_eq!(anything.to_string(), r#"{"f":[[1,true],"g"]}"#);
    }

    #[test]
    fn a_term_of_the_wrong_shape_is_an_error() {
        let error = |text: &str| term(text).deserialize::<Use>().unwrap_err().to_string();
        assert_eq!(error("party"), "expected one of empty, class, exam, open_day, found party");
        assert_eq!(error("class(a, b)"), "expected class/1, found class(a,b)");
        assert_eq!(error("exam(300, true)"), "invalid value: integer `300`, expected u8");
        let mut engine = Engine::default();
        let cyclic = engine.query("X = some(X)").unwrap().next().unwrap().unwrap();
        assert_eq!(cyclic.deserialize::<(Chain,)>().unwrap_err().to_string(), "it is nested more than 256 deep");
        assert!(Term::serialize(&(0..300).fold(Chain(None), |inner, _| Chain(Some(inner.into())))).is_err());
        assert!(engine.query_from("X = 1", &3).is_err());
    }

    #[test]
    fn an_answer_is_a_struct_a_map_or_a_tuple() {
        #[derive(Serialize, Deserialize, Debug, PartialEq)]
        struct Sum {
            left_side: i32,
            #[serde(rename = "Z")]
            total: i32,
        }
        let (mut engine, sum) = (Engine::default(), Sum { left_side: 2, total: 5 });
        let answer = engine.query_from("plus(LeftSide, Y, Z), _Hidden = 0", &sum).unwrap().next().unwrap().unwrap();
        assert_eq!((answer.deserialize(), answer.deserialize()), (Ok(sum), Ok((2, 3, 5))));
        assert_eq!(answer.deserialize::<BTreeMap<String, i32>>().unwrap()["Y"], 3);
    }
}
