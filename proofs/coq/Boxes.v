(** The finite check of proofs/beyond/README.md: the reduced inequalities have no solution with a
    large total share. The arguments of the convex bound F are cut into boxes; on a box F lies under
    its chords, and linear arithmetic finds the contradiction. Numbers are in thousandths. *)

From Coq Require Import Rbase Rbasic_fun Lra.
Require Import Logarithms RowBound Reduction.
Local Open Scope R_scope.

Definition tabled (F : R -> R) (p A : R) : Prop := F (p / 1000) <= A / 1000.
Definition right_of F c p A : Prop := p / 1000 <= c /\ tabled F p A.
Definition left_of F c p A : Prop := c <= p / 1000 /\ tabled F p A.

(** Each fact comes twice, the second time multiplied by [k], which is n - 4 when n >= 4. *)
Lemma on_segment F k c a A b B : gentle F -> 0 <= k -> right_of F c a A -> left_of F c b B ->
  let gap := (b - 1000 * c) * A + (1000 * c - a) * B - 1000 * (b - a) * F c in
  a <= 1000 * c <= b /\ 0 <= gap /\ k * a <= 1000 * k * c <= k * b /\ 0 <= k * gap.
Proof.
  intros HF Hk [Ha HA] [Hb HB] gap. pose proof (gentle_chord F HF _ _ _ _ c Ha Hb HA HB).
  assert (0 <= gap) by (unfold gap; lra). clearbody gap. repeat split; nra.
Qed.

Lemma on_ray F k c a A : gentle F -> 0 <= k -> right_of F c a A ->
  let gap := A + (1000 * c - a) - 1000 * F c in
  a <= 1000 * c /\ 0 <= gap /\ k * a <= 1000 * k * c /\ 0 <= k * gap.
Proof.
  intros HF Hk [Ha HA] gap. pose proof (gentle_slope F HF _ c Ha).
  assert (0 <= gap) by (unfold gap, tabled in *; lra). clearbody gap. repeat split; nra.
Qed.

Lemma tabled_left F p p' A : gentle F -> tabled F p A -> p' <= p -> tabled F p' A.
Proof. intros HF H ?. eapply Rle_trans; [apply (gentle_mono F HF) | exact H]. lra. Qed.

(** F(p) <= A, because exp(m) >= b and exp(m') >= b'. *)
Ltac table l p A m b m' b' :=
  assert (tabled (row_bound l) p A) by
    (eapply Rle_trans; [apply (row_bound_at l ltac:(lra) _ m b m' b') |];
     [apply exp_below; now vm_compute | apply exp_below; now vm_compute | lra ..]).

(** Two goals, for c <= p and for c >= p. Only the nearest point on each side of [c] is kept. *)
Ltac split_at c p :=
  lazymatch goal with T : tabled ?F p ?A |- _ =>
    destruct (Rle_dec c (p / 1000)) as [Side | Side%Rnot_le_lt%Rlt_le];
    [ try lazymatch goal with H : left_of F c _ _ |- _ => clear H end;
      pose proof (conj Side T : left_of F c p A)
    | try lazymatch goal with H : right_of F c _ _ |- _ => clear H end;
      pose proof (conj Side T : right_of F c p A) ];
    clear Side
  end.

(** Refute the current box. The newest hypothesis of the form [0 <= k] gives the multiplier. *)
Ltac close :=
  lazymatch goal with HF : gentle ?F, Hk : 0 <= ?k |- _ =>
    repeat lazymatch goal with
    | Ha : right_of F ?c _ _, Hb : left_of F ?c _ _ |- _ =>
        generalize (on_segment F k c _ _ _ _ HF Hk Ha Hb); clear Ha Hb
    | Ha : right_of F ?c _ _ |- _ => generalize (on_ray F k c _ _ HF Hk Ha); clear Ha
    end
  end; cbv zeta; lra.

(** Refute one side of a point, and go on with the other. *)
Ltac more c p := split_at c p; [close|].
Ltac less c p := split_at c p; [|close].

(** Two lines that lie above the first row: its bound for small caps, and a chord up to 1. *)
Ltac first_row F l a r q slope :=
  lazymatch goal with HF : gentle F, HA : tabled F a _, HB : tabled F 1000 ?B |- _ =>
    assert (r <= l + 4 / 7 * q /\ r <= B / 1000 - slope * (1 - q)) by
      (destruct (Rle_dec (a / 1000) q) as [Ha|];
       [generalize (gentle_chord F HF _ (1000 / 1000) _ _ q Ha ltac:(lra) HA HB) |]; lra)
  end.

Ltac from_zero F c :=
  lazymatch goal with T : tabled F 0 ?A |- _ =>
    assert (right_of F c 0 A) by (split; [lra | exact T])
  end.

Lemma reduced_three_quarters : reduced_bound (3 / 4) (9 / 4).
Proof.
  pose proof (row_bound_gentle (3 / 4) ltac:(lra)) as HF.
  table (3 / 4) 525 1041 700%Z 2013%Z 688%Z 1989%Z.
  table (3 / 4) 700 1076 933%Z 2542%Z 501%Z 1650%Z.
  table (3 / 4) 800 1118 1066%Z 2903%Z 423%Z 1526%Z.
  table (3 / 4) 900 1170 1200%Z 3320%Z 360%Z 1433%Z.
  table (3 / 4) 1000 1231 1333%Z 3792%Z 307%Z 1359%Z.
  table (3 / 4) 1250 1409 1666%Z 5290%Z 211%Z 1234%Z.
  table (3 / 4) 1500 1610 2000%Z 7388%Z 146%Z 1157%Z.
  table (3 / 4) 2000 2055 2666%Z 14381%Z 73%Z 1075%Z.
  assert (tabled (row_bound (3 / 4)) 0 1041) by (apply (tabled_left _ 525); trivial; lra).
  intros m y1 y2 y3 Z d h X r1 r2 r3. cbv zeta. set (F := row_bound _) in *.
  intros Hm ? ? ? ? ? ? Hsum ? ? Hsmall ?. apply Rnot_lt_le. intros Hlarge.
  first_row F (3 / 4) 525 r1 (y1 - d) (38 / 100). clear Hsmall.
  from_zero F h. remember (y2 + d) as c. from_zero F c.
  destruct Hm as [(-> & -> & ->) | Hm].
  - rewrite (Rplus_0_r h) in Hsum. pose proof Rle_0_1.
    split_at h 700.
    { more c 1000. close. }
    split_at h 1250.
    2: { more c 800. close. }
    more c 900. more c 1500. close.
  - remember (h + X) as x. from_zero F x.
    assert (0 <= (m - 1) * (1 - y1) /\ 0 <= (m - 1) * (y1 + y2 + y3 + Z - 9 / 4))
      by (split; apply Rmult_le_pos; lra).
    assert (0 <= m - 1) by lra.
    split_at h 525.
    { split_at x 1500.
      { more c 900. close. }
      more c 525. close. }
    split_at h 1250.
    2: { more x 900. more c 800. close. }
    split_at c 700.
    { more x 1000. close. }
    split_at x 2000.
    2: { more h 800. more c 900. more h 900. close. }
    split_at h 900.
    2: { more x 800. more c 1000. more c 1500. close. }
    less c 2000. more x 700. more c 800. more h 700. split_at x 1250.
    { more c 1250. close. }
    split_at h 800.
    { more c 900. close. }
    more c 900. close.
Qed.

Lemma reduced_one : reduced_bound 1 (5 / 2).
Proof.
  pose proof (row_bound_gentle 1 ltac:(lra)) as HF.
  table 1 700 1388 700%Z 2013%Z 688%Z 1989%Z.
  table 1 800 1398 800%Z 2225%Z 598%Z 1818%Z.
  table 1 900 1423 900%Z 2459%Z 523%Z 1687%Z.
  table 1 1000 1460 1000%Z 2718%Z 460%Z 1584%Z.
  table 1 1250 1588 1250%Z 3490%Z 338%Z 1402%Z.
  table 1 1500 1754 1500%Z 4481%Z 254%Z 1289%Z.
  table 1 2000 2146 2000%Z 7388%Z 146%Z 1157%Z.
  assert (tabled (row_bound 1) 0 1388) by (apply (tabled_left _ 700); trivial; lra).
  assert (tabled (row_bound 1) 350 1388) by (apply (tabled_left _ 700); trivial; lra).
  assert (tabled (row_bound 1) 500 1388) by (apply (tabled_left _ 700); trivial; lra).
  intros m y1 y2 y3 Z d h X r1 r2 r3. cbv zeta. set (F := row_bound _) in *.
  intros Hm ? ? ? ? ? ? Hsum ? ? Hsmall ?. apply Rnot_lt_le. intros Hlarge.
  first_row F 1 700 r1 (y1 - d) (1 / 5). clear Hsmall.
  from_zero F h. remember (y2 + d) as c. from_zero F c.
  destruct Hm as [(-> & -> & ->) | Hm].
  - rewrite (Rplus_0_r h) in Hsum. pose proof Rle_0_1.
    split_at h 800.
    { more c 1000. close. }
    less c 1250. more h 1250. close.
  - remember (h + X) as x. from_zero F x.
    assert (0 <= (m - 1) * (1 - y1) /\ 0 <= (m - 1) * (y1 + y2 + y3 + Z - 5 / 2))
      by (split; apply Rmult_le_pos; lra).
    assert (0 <= m - 1) by lra.
    split_at h 1250.
    2: { more x 900. more c 800. close. }
    split_at c 500.
    { more x 1500. more h 350. close. }
    split_at c 2000.
    2: { more h 900. more x 700. close. }
    split_at x 700.
    { more h 800. close. }
    split_at h 500.
    { more x 1500. close. }
    split_at c 700.
    { more x 2000. more h 700. close. }
    split_at h 900.
    2: { less x 2000. more c 1000. close. }
    split_at x 1250.
    { more c 1250. close. }
    split_at h 700.
    { less c 900. more x 2000. close. }
    split_at c 900.
    { more x 2000. close. }
    less x 2000. less h 800. more c 1000. close.
Qed.
