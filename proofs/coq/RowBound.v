(** How much delay one valuation can hand out when no single delay exceeds a cap. This is the
    function F of proofs/beyond/README.md. *)

From Coq Require Import Factorial.
From Coq Require Import Rbase Rfunctions Rseries SeqProp PartSum Rprod Rtrigo_def Exp_prop.
From Coq Require Import Rpower Lra List.
Require Import Statements Sums Logarithms.
Local Open Scope R_scope.

(** * Convex functions with slopes in [0, 1] *)

Definition gentle (F : R -> R) : Prop :=
  forall c, exists s, 0 <= s <= 1 /\ forall c', F c + s * (c' - c) <= F c'.

Section Gentle.
  Variable F : R -> R.
  Hypothesis HF : gentle F.

  Lemma gentle_mono a b : a <= b -> F a <= F b.
  Proof. destruct (HF a) as (s & ? & H). specialize (H b). nra. Qed.

  Lemma gentle_slope a c : a <= c -> F c <= F a + (c - a).
  Proof. destruct (HF c) as (s & ? & H). specialize (H a). nra. Qed.

  Lemma gentle_chord a b A B c : a <= c -> c <= b -> F a <= A -> F b <= B ->
    (b - a) * F c <= (b - c) * A + (c - a) * B.
  Proof.
    intros. destruct (HF c) as (s & _ & T). pose proof (T a). pose proof (T b).
    assert (0 <= (b - c) * (A - F c - s * (a - c))) by (apply Rmult_le_pos; lra).
    assert (0 <= (c - a) * (B - F c - s * (b - c))) by (apply Rmult_le_pos; lra). lra.
  Qed.

  Lemma gentle_pair h a b : 0 <= a -> 0 <= b -> F (h + a) + F (h + b) <= F (h + (a + b)) + F h.
  Proof.
    intros. destruct (HF (h + a)) as (s & _ & Ta), (HF (h + b)) as (s' & _ & Tb).
    destruct (Rle_dec s' s).
    - specialize (Ta (h + (a + b))). specialize (Tb h). nra.
    - specialize (Tb (h + (a + b))). specialize (Ta h). nra.
  Qed.

  (** The sum is largest when one term takes the whole excess over [h]. *)
  Lemma gentle_merge h L c : (forall j, In j L -> h <= c j) ->
    sum_over L (fun j => F (c j))
    <= F (h + sum_over L (fun j => c j - h)) + (INR (length L) - 1) * F h.
  Proof.
    induction L as [|j L IH]; intros H; [simpl; rewrite Rplus_0_r; lra|].
    cbn [length]. rewrite S_INR. simpl in *. specialize (IH ltac:(auto)).
    assert (Hj : 0 <= c j - h) by (specialize (H j (or_introl eq_refl)); lra).
    assert (HL : 0 <= sum_over L (fun j => c j - h)).
    { apply sum_over_nonneg. intros i Hi. specialize (H i (or_intror Hi)). lra. }
    pose proof (gentle_pair h _ _ Hj HL) as P. rewrite Rplus_minus in P. lra.
  Qed.
End Gentle.

(** * The bound for spread 1 *)

(** The fraction of her value that a bidder must lose to be delayed by [x]. *)
Definition cost (x : R) : R := 1 - exp (- Rmax 0 x).

(** The total delay when one delay is [x] and a second uses up the rest of the value. *)
Definition two_delays (x : R) : R := x - ln (1 - exp (- x)).

Lemma cost_nonneg x : 0 <= cost x.
Proof.
  generalize (exp_mono (- Rmax 0 x) 0) (Rmax_l 0 x). rewrite exp_0. unfold cost. lra.
Qed.

Lemma exp_opp x : exp (- x) * exp x = 1.
Proof. now rewrite <- exp_plus, Rplus_opp_l, exp_0. Qed.

Lemma at_most_half x : 7 / 10 <= x -> 0 < exp (- x) <= 1 / 2.
Proof.
  intros. pose proof (exp_below 700 2000 eq_refl eq_refl).
  pose proof (exp_mono (700 / 1000) x ltac:(lra)). pose proof (exp_opp x).
  pose proof (exp_pos (- x)). nra.
Qed.

Lemma two_delays_tangent x : 7 / 10 <= x -> exists s, 0 <= s <= 1 /\
  forall x', 7 / 10 <= x' -> two_delays x + s * (x' - x) <= two_delays x'.
Proof.
  intros Hq%at_most_half. unfold two_delays. set (q := exp (- x)) in *.
  assert (Hinv : (1 - q) * / (1 - q) = 1) by (field; lra).
  assert (Hpos : 0 < / (1 - q)) by (apply Rinv_0_lt_compat; lra).
  exists (1 - q * / (1 - q)). split; [nra|]. intros x' Hq'%at_most_half.
  pose proof (ln_tangent (1 - exp (- x')) (1 - q) ltac:(lra) ltac:(lra)).
  assert (q * (1 + (x - x')) <= exp (- x')) as T.
  { replace (- x') with (- x + (x - x')) by ring. rewrite exp_plus.
    apply Rmult_le_compat_l; [left; apply exp_pos | apply exp_ineq1_le]. }
  apply (Rmult_le_compat_r (/ (1 - q))) in T; lra.
Qed.

(** A product of factors in [q, 1] with a given sum is least when they are pushed to the ends. *)
Lemma product_bound q L x : 0 <= q -> (forall i, In i L -> q <= exp (- Rmax 0 (x i))) ->
  let U := sum_over L (fun i => cost (x i)) in
  let P := exp (- sum_over L (fun i => Rmax 0 (x i))) in
  1 - U <= P /\ (1 - q <= U -> q <= 1 -> q * (2 - q - U) <= P).
Proof.
  intros Hq. induction L as [|i L IH]; simpl in *; intros H; [rewrite Ropp_0, exp_0; nra|].
  destruct (IH ltac:(auto)) as [Hall Hbig]. specialize (H i (or_introl eq_refl)).
  rewrite Ropp_plus_distr, exp_plus. pose proof (cost_nonneg (x i)) as Hr.
  pose proof (sum_over_nonneg L _ (fun i _ => cost_nonneg (x i))) as HU.
  change (cost (x i)) with (1 - exp (- Rmax 0 (x i))) in *.
  set (r := exp (- Rmax 0 (x i))) in *. set (U := sum_over L (fun i => cost (x i))) in *.
  apply (Rmult_le_compat_l r) in Hall; [|lra]. split; [nra|]. intros ? Hq1.
  destruct (Rle_dec (1 - q) U) as [Hu|].
  - pose proof (Rmult_le_compat_l r _ _ ltac:(lra) (Hbig Hu Hq1)).
    assert (0 <= q * ((1 - r) * (U + q - 1))) by (repeat apply Rmult_le_pos; lra). lra.
  - assert (0 <= (r - q) * (1 - U - q)) by (apply Rmult_le_pos; lra). lra.
Qed.

Lemma capped_delays L x c : 7 / 10 <= c -> (forall i, In i L -> x i <= c) ->
  sum_over L (fun i => cost (x i)) <= 1 -> sum_over L x <= two_delays c.
Proof.
  intros Hc Hx Hcost. pose proof (at_most_half c Hc) as Hq.
  destruct (product_bound (exp (- c)) L x) as [Hall Hbig]; [lra | |].
  { intros i Hi. apply exp_mono, Ropp_le_contravar, Rmax_lub; [lra | auto]. }
  pose proof (sum_over_le L x (fun i => Rmax 0 (x i)) (fun i _ => Rmax_r 0 (x i))).
  set (X := sum_over L (fun i => Rmax 0 (x i))) in *.
  assert (ln (exp (- c) * (1 - exp (- c))) <= ln (exp (- X))) as Hln.
  { apply ln_mono. split; [nra|].
    destruct (Rle_dec (1 - exp (- c)) (sum_over L (fun i => cost (x i)))) as [Hu|]; [|nra].
    specialize (Hbig Hu ltac:(lra)). nra. }
  rewrite ln_mult, !ln_exp in Hln by lra. unfold two_delays. lra.
Qed.

Lemma exp_cubic x : 0 <= x -> 1 + x + x * x / 2 + x * x * x / 6 <= exp x.
Proof.
  intros Hx. apply Rle_trans with (E1 x 3); [unfold E1; simpl; lra|].
  apply growing_ineq; [|apply E1_cvg]. intros k. unfold E1. rewrite tech5.
  enough (0 <= / INR (fact (S k)) * x ^ S k) by lra.
  apply Rmult_le_pos; [left; apply Rinv_0_lt_compat, INR_fact_lt_0 | now apply pow_le].
Qed.

Lemma small_delay x c : 0 <= c <= 7 / 10 -> x <= c -> x <= (1 + 4 / 7 * c) * cost x.
Proof.
  intros Hc Hx. pose proof (cost_nonneg x) as Hu. destruct (Rle_dec 0 x) as [Hpos|]; [|nra].
  enough (x <= (1 + 4 / 7 * x) * cost x) by nra. unfold cost. rewrite Rmax_right by easy.
  assert (1 + 4 / 7 * x <= (1 - 3 / 7 * x) * exp x) as H.
  { pose proof (Rmult_le_compat_l (1 - 3 / 7 * x) _ _ ltac:(lra) (exp_cubic x Hpos)).
    assert (0 <= x * x * (3 - 2 * x - 3 * x * x)) by (apply Rmult_le_pos; nra). lra. }
  apply (Rmult_le_compat_r (exp (- x))) in H; [|left; apply exp_pos].
  rewrite Rmult_assoc, (Rmult_comm (exp x)), exp_opp in H. lra.
Qed.

(** * The bound for spread [l] *)

Definition row_bound (l c : R) : R := l * two_delays (Rmax (7 / 10) (c / l)).

Section Spread.
  Variable l : R.
  Hypothesis Hl : 0 < l.

  Let Hinv : 0 < / l := Rinv_0_lt_compat l Hl.

  Lemma row_bound_gentle : gentle (row_bound l).
  Proof.
    intros c. unfold row_bound.
    destruct (two_delays_tangent _ (Rmax_l (7 / 10) (c / l))) as (s & Hs & T).
    exists (if Rle_dec (7 / 10) (c / l) then s else 0). split; [destruct Rle_dec; lra|].
    intros c'. specialize (T _ (Rmax_l _ (c' / l))).
    replace (c' - c) with (l * (c' / l - c / l)) by (field; lra).
    rewrite <- Rmult_assoc, (Rmult_comm _ l), Rmult_assoc, <- Rmult_plus_distr_l.
    apply Rmult_le_compat_l; [lra|]. unfold Rmax in *. repeat destruct Rle_dec; nra.
  Qed.

  Lemma unscale L e : sum_over L e = l * sum_over L (fun i => e i / l).
  Proof. rewrite <- sum_over_scale. apply sum_over_ext. intros. field. lra. Qed.

  Lemma row_le L e c : (forall i, In i L -> e i <= c) ->
    sum_over L (fun i => cost (e i / l)) <= 1 -> sum_over L e <= row_bound l c.
  Proof.
    intros He H. rewrite unscale. apply Rmult_le_compat_l; [lra|].
    apply capped_delays; [apply Rmax_l | | easy].
    intros i Hi%He. eapply Rle_trans; [|apply Rmax_r]. unfold Rdiv. nra.
  Qed.

  Lemma row_le_small L e c : 0 <= c <= 7 / 10 * l -> (forall i, In i L -> e i <= c) ->
    sum_over L (fun i => cost (e i / l)) <= 1 -> sum_over L e <= l + 4 / 7 * c.
  Proof.
    intros Hc He H. assert (Hcl : l * (c / l) = c) by (field; lra).
    assert (Hsmall : 0 <= c / l <= 7 / 10) by nra.
    assert (sum_over L (fun i => e i / l)
            <= sum_over L (fun i => (1 + 4 / 7 * (c / l)) * cost (e i / l))) as S.
    { apply sum_over_le. intros i Hi%He. apply small_delay; [easy | unfold Rdiv; nra]. }
    rewrite sum_over_scale in S. rewrite unscale.
    apply Rle_trans with (l * (1 + 4 / 7 * (c / l))); [apply Rmult_le_compat_l; nra | lra].
  Qed.

  (** A numerical bound, from lower bounds on exp(m/1000) and exp(m'/1000). *)
  Lemma row_bound_at c (m b m' b' : Z) :
    IZR b / 1000 <= exp (IZR m / 1000) -> IZR b' / 1000 <= exp (IZR m' / 1000) ->
    7 / 10 <= IZR m / 1000 <= c / l -> 0 < IZR b -> 0 < IZR b' ->
    IZR b <= (IZR b - 1000) * (IZR b' / 1000) -> row_bound l c <= c + l * (IZR m' / 1000).
  Proof.
    intros Hb Hb' Hm ? ? Hgap. unfold row_bound, two_delays. rewrite Rmax_right by lra.
    pose proof (at_most_half (c / l) ltac:(lra)). pose proof (exp_mono _ _ (proj2 Hm)).
    pose proof (exp_opp (c / l)). set (q := exp (- (c / l))) in *.
    assert (q * IZR b <= 1000) by nra.
    assert (1 <= (1 - q) * (IZR b' / 1000)) as P by (apply Rmult_le_reg_l with (IZR b); nra).
    apply (ln_above m' b' (1 - q) Hb') in P; [|lra].
    replace c with (l * (c / l)) at 2 by (field; lra). nra.
  Qed.
End Spread.
