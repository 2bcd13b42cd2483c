//! Expressions, parameters, subroutines, conditions and loops.

use stepgate_gcode::*;

use crate::support::*;

#[test]
fn expressions_have_their_values() {
    for (text, value) in [
        ("[1 + 2 * 3 - 4 / 8]", 6.5),
        ("[2 ** 3 ** 2]", 64.0),
        ("[-7 MOD 3]", 2.0),
        ("[1 LT 2 AND 3 GE 3 XOR 1 NE 1.00001]", 1.0),
        ("[0 OR 2 GT 1 + 2]", 0.0),
        ("ATAN[1]/[-1]", 135.0),
        ("[SIN[30] + COS[60] + TAN[45] + ASIN[1] + ACOS[0]]", 182.0),
        ("[FIX[-2.5] * FUP[2.5] * ROUND[-2.5] * ABS[-1]]", 27.0),
        ("-SQRT[LN[EXP[16]]]", -4.0),
        ("--+3", 3.0),
        ("1 2 . 5", 12.5),
        ("0.30000000000000004441", 0.3),
        ("##1", 7.0),
        ("#[#1 + 0]", 7.0),
        ("#<My Depth>", -1.5),
        (
            "[EXISTS[#<mydepth>] + 2 * EXISTS[#<other>] + 4 * #<_metric>]",
            5.0,
        ),
    ] {
        let program = format!("#1 = 40 #40 = 7 #<mydepth> = -1.5|G0 X{text} Y1");
        approx::assert_abs_diff_eq!(moves(&program)[0].end[0], value, epsilon = 1e-9);
    }
}

#[test]
fn an_assignment_takes_effect_after_its_line() {
    assert_paths(&[("#3 = 1|#3 = 2 G0 X#3|X#3", ">1,0,0 >2,0,0")]);
    assert_paths(&[("#5070 = 1 #5063 = 2|G0 X#5070 Z#5063", ">1,0,2")]);
    let shown = Action::Message("2.5 and 3, #<no>".into());
    assert_eq!(
        actions("#1 = 2.5 #<a b> = 3|(debug, #1 and #<A B>, #<no>)")[0],
        shown
    );
}

#[test]
fn conditions_and_loops_steer() {
    assert_paths(&[
        (
            "o1 if [0]|G0 X1|o1 elseif [1]|G0 X2|o1 elseif [1/0]|o1 else|G0 X3|o1 endif",
            ">2,0,0",
        ),
        (
            "o1 if [0]|o2 if [1]|G0 X#<unset>|o2 else|o2 endif|o1 else|G0 X3|o1 endif",
            ">3,0,0",
        ),
        (
            "o1 while [#1 LT 2]|#1 = [#1 + 1]|G0 X#1|o1 endwhile|Y1",
            ">1,0,0 >2,0,0 >2,1,0",
        ),
        (
            "o1 do|#1 = [#1 + 1]|G0 X#1|o1 while [#1 LT 2]|Y1",
            ">1,0,0 >2,0,0 >2,1,0",
        ),
        (
            "G91 G0|o1 repeat [2]|o2 repeat [0]|Z1|o2 endrepeat|X1|o1 endrepeat",
            ">1,0,0 >2,0,0",
        ),
        (
            "o1 do|#1 = [#1 + 1]|o2 if [#1 EQ 2]|o1 continue|o2 elseif [#1 EQ 4]|o1 break|\
             o2 endif|G0 X#1|o1 while [1]|Y1",
            ">1,0,0 >3,0,0 >3,1,0",
        ),
    ]);
}

#[test]
fn subroutines_have_their_own_parameters_and_may_come_later() {
    assert_paths(&[
        (
            "o<a> sub|G0 X#1 Y#2|#<b> = 1|o<a> endsub|#2 = 7 #<b> = 5|o<a> call [3]|Y#2 Z#<b>",
            ">3,0,0 >3,7,5",
        ),
        (
            "o1 sub|o2 if [#1 LE 1]|o1 return [1]|o2 endif|o1 call [#1 - 1]|\
             o1 endsub [#1 * #<_value>]|o1 call [5]|G0 X#<_value>",
            ">120,0,0",
        ),
        (
            "G91 G0|o1 call|Y1|o1 call|M2|o1 sub|X1|o1 return|Z1|o1 endsub",
            ">1,0,0 >1,1,0 >2,1,0",
        ),
        (
            "G91 G0|o1 call|Y1|o1 sub|X1|o1 return|Z1|o1 endsub|Y1|o1 call",
            ">1,0,0 >1,1,0 >1,2,0 >2,2,0",
        ),
        (
            "o1 sub|o2 if [1]|o2 return [4]|o2 endif|o1 endsub [5]|o1 call|G0 X#<_value>",
            ">4,0,0",
        ),
        (
            "o1 sub|M73|G20 G91 G0 X1|o1 endsub|o1 call|X1",
            ">25.4,0,0 >1,0,0",
        ),
        (
            "%|O0001 (MAIN)|G91 G0|M98 P2 L2|Z1|M30|O2|X1|M98 P3|M99|:3|Y1|M99|%",
            ">1,0,0 >1,1,0 >2,1,0 >2,2,0 >2,2,1",
        ),
    ]);
}

#[test]
fn block_delete_percent_and_checksums_are_honoured() {
    let skipping = Config {
        block_delete: true,
        ..Config::default()
    };
    assert_eq!(sketch(&actions_with("/G0 X1|G0 Y1", skipping)), ">0,1,0");
    assert_paths(&[
        ("/N1 G0 X1|G0 Y1", ">1,0,0 >1,1,0"),
        ("(head)|%|G0 X1|%|what follows is not read", ">1,0,0"),
        // The example of the RepRap wiki.
        (
            "N3 T0*57|N5 G28*22|N6 G1 F1500.0*82|N7 G1 X2.0 Y2.0 F3000.0*85",
            "-2,2,0",
        ),
    ]);
    assert_eq!(
        refusal("N7 G1 X2.0 Y3.0 F3000.0*85").kind(),
        ErrorKind::Checksum
    );
}

#[test]
fn o_words_that_do_not_fit_are_refused() {
    use ErrorKind::*;
    assert_refusals(&[
        ("o1 if [0]|G0 X1", Flow, "ends inside o1 of line 1"),
        ("o1 endwhile", Flow, "no beginning"),
        (
            "o1 while [1]|o2 if [1]|o1 endwhile",
            Flow,
            "does not end o2 of line 2",
        ),
        (
            "G0 X1|o<x> call|M2",
            Flow,
            "line 2, column 1: o<x> is not defined",
        ),
        ("o1 sub|o1 endsub|o1 sub|o1 endsub", Flow, "twice"),
        ("o1 break", Flow, "not inside a loop"),
        ("o1 if [1]|o1 endif G0 X1", Flow, "more on the line"),
        ("M98 P2|O2|M99", Flow, "runs on into"),
        ("G0 X#<unset>", Expression, "#<unset> has no value"),
        ("G0 Z#5043", Expression, "another controller"),
        ("#5420 = 1", Expression, "only be read"),
    ]);
}
