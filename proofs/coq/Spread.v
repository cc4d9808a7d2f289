(** Eating with a spread: ratio 2.996 for spread 3/4, and 3.123 for the paper's spread 1. These are
    not the paper's results; proofs/beyond/README.md gives the argument in prose. *)

From Coq Require Import PeanoNat Rbase Rbasic_fun Rtrigo_def Exp_prop Rpower Lra List.
Require Import Statements Sums Valuations Payments Logarithms Eat Eating RowBound Reduction Boxes.
Local Open Scope R_scope.

Lemma power_positive l w : 0 < w -> 0 < power l w /\ ln (power l w) = l * ln w.
Proof. intros. unfold power, Rpower. destruct Rlt_dec; [|lra]. auto using exp_pos, ln_exp. Qed.

Lemma power_base l w : 0 < power l w -> 0 < w.
Proof. unfold power. destruct Rlt_dec; lra. Qed.

Lemma power_mono l w w' : 0 < l -> w <= w' -> power l w <= power l w'.
Proof.
  intros. unfold power, Rpower. pose proof (exp_pos (l * ln w')). repeat destruct Rlt_dec; try lra.
  apply exp_mono, Rmult_le_compat_l; [lra | now apply ln_mono].
Qed.

Lemma power_1 w : 0 <= w -> w = power 1 w.
Proof. intros. unfold power. destruct Rlt_dec; [now rewrite Rpower_1 | lra]. Qed.

(** * The total share *)

Section Shares.
  (** [w i] holds the weights of bidder [i]'s process, and [W i] their powers. *)
  Variables (l : R) (n : nat) (w W : nat -> nat -> R).
  Hypothesis Hl : 0 < l.
  Hypothesis powers : forall i j, (i < n)%nat -> (j < n)%nat -> W i j = power l (w i j).
  Hypothesis shadows : forall i j, (i < n)%nat -> (j < n)%nat -> 0 <= w i j <= w j j.
  Hypothesis bounding : forall j, (j < n)%nat -> sum n (fun i => w j j - w i j) <= w j j.

  Let y i := eat n (W i) i.
  Let eaters := filter (fun i => if Rlt_dec 0 (y i) then true else false) (seq 0 n).
  Let t i := the (stops n (W i)).
  Let a j := ln (W j j).
  Let e j i := t i + a j - eat n (W i) j.

  Lemma eats i : In i eaters -> (i < n)%nat /\ 0 < W i i /\ y i = t i + a i.
  Proof.
    intros [Hi%in_range H]%filter_In. destruct Rlt_dec as [Hy|]; [|easy].
    now apply eaten_positive in Hy.
  Qed.

  Lemma among_eaters f : (forall i, (i < n)%nat -> 0 <= f i) -> sum_over eaters f <= sum n f.
  Proof. apply sum_subset; [apply NoDup_filter, seq_NoDup | apply eats]. Qed.

  Lemma cost_le_loss j i : In j eaters -> (i < n)%nat -> w j j * cost (e j i / l) <= w j j - w i j.
  Proof.
    intros (Hj & Hw & _)%eats Hi. rewrite powers in Hw by easy. apply power_base in Hw.
    pose proof (shadows i j Hi Hj) as [Hlow ?]. unfold cost, Rmax.
    destruct Rle_dec; [|rewrite Ropp_0, exp_0; lra].
    enough (w i j <= w j j * exp (- (e j i / l))) by lra.
    destruct Hlow as [Hlow | <-]; [|generalize (exp_pos (- (e j i / l))); nra].
    destruct (power_positive l _ Hlow) as [Pi Li], (power_positive l _ Hw) as [_ Lj].
    rewrite <- powers in Pi, Li, Lj by easy. pose proof (eaten_above _ (t i) Pi) as E.
    rewrite <- (exp_ln (w i j)), <- (exp_ln (w j j)), <- exp_plus by easy. apply exp_mono.
    apply Rmult_le_reg_l with l; [easy|]. rewrite Rmult_plus_distr_l.
    replace (l * - (e j i / l)) with (- e j i) by (field; lra). unfold e, a, eat. fold (t i). lra.
  Qed.

  Lemma eaters_delays : delays l t a e eaters.
  Proof.
    split.
    - intros i (Hi & _ & <-)%eats. split; [apply eat_nonneg | now apply eat_le_1].
    - intros j (_ & _ & H)%eats. unfold e, y in *. lra.
    - intros j i _ _. generalize (eat_nonneg n (W i) j). unfold e. lra.
    - intros j Ej. destruct (eats j Ej) as (Hj & Hw & _). rewrite powers in Hw by easy.
      eapply Rle_trans; [apply among_eaters; intros; apply cost_nonneg|].
      apply Rmult_le_reg_l with (w j j); [now apply (power_base l)|].
      rewrite <- sum_scale, Rmult_1_r. eapply Rle_trans; [|now apply bounding].
      apply sum_le. auto using cost_le_loss.
    - rewrite (sum_over_swap _ _ e). set (k := INR (length eaters)).
      apply Rle_trans with (sum_over eaters (fun i => k * t i + (sum_over eaters a - 1))).
      { rewrite !sum_over_plus, sum_over_scale, sum_over_const. fold k. lra. }
      apply sum_over_le. intros i (Hi & Hw & _)%eats.
      pose proof (among_eaters (eat n (W i)) (fun j _ => eat_nonneg n (W i) j)) as Hfood.
      rewrite (eat_total n (W i) i Hi Hw) in Hfood.
      enough (sum_over eaters (fun j => e j i) + sum_over eaters (eat n (W i))
              = k * t i + sum_over eaters a) by lra.
      unfold k. rewrite <- sum_over_const, <- !sum_over_plus. apply sum_over_ext.
      intros. unfold e. lra.
  Qed.

  Lemma shares_le B : 2 <= B -> reduced_bound l B -> sum n y <= B.
  Proof.
    intros HB H. eapply Rle_trans; [|apply (total_le l B t a e Hl HB H _ eaters_delays)].
    rewrite <- (sum_over_ext eaters y) by apply eats. unfold eaters. rewrite sum_over_filter.
    apply sum_le. intros i _. destruct Rlt_dec; lra.
  Qed.
End Shares.

Lemma feasible_with_spread M l c (W : profile -> (nat -> valuation) -> nat -> R -> nat -> R) :
  0 < l -> 2 <= c -> reduced_bound l c ->
  (forall s v i t j, 0 <= weights s v i t j -> W s v i t j = power l (weights s v i t j)) ->
  single_item_feasible M sos (allocation (fun s v i t => eat (size M) (W s v i t) i / c)).
Proof.
  intros Hl Hc Hbound HW s v [Hs Hv]%(instance_weaken M _ _ s v (lemma_2_1 M)).
  assert (0 < / c) by (apply Rinv_0_lt_compat; lra). unfold allocation. split.
  { intros i _. apply Rmult_le_pos; [apply eat_nonneg | lra]. }
  apply Rmult_le_reg_l with c; [lra|]. rewrite <- sum_scale, Rmult_1_r.
  rewrite (sum_ext _ _ (fun i => eat (size M) (W s v i (v i s)) i)) by (intros; field; lra).
  set (w i := weights s v i (v i s)).
  assert (Hshadow : forall i j, (i < size M)%nat -> (j < size M)%nat ->
                      0 <= v j (update s i 0) <= w i j /\ w i j <= v j s).
  { intros i j Hi Hj. pose proof (shadow_bounds M (v j) s i (proj1 (Hv j Hj)) Hs Hi). unfold w.
    destruct (Nat.eq_dec j i) as [->|];
      [rewrite weights_own | rewrite weights_other by easy]; lra. }
  assert (Hown : forall j, w j j = v j s) by (intros; apply weights_own).
  apply (shares_le l (size M) w (fun i => W s v i (v i s))); trivial.
  - intros i j Hi Hj. apply HW. generalize (Hshadow i j Hi Hj). unfold w. lra.
  - intros i j Hi Hj. rewrite Hown. generalize (Hshadow i j Hi Hj). lra.
  - intros j Hj. rewrite Hown. eapply Rle_trans; [|now apply (Hv j Hj)].
    apply sum_le. intros i Hi. generalize (Hshadow i j Hi Hj). lra.
Qed.

Theorem eating_ratio_3_123 : eating_ratio_3_123_statement.
Proof.
  intros M. split; [apply eating_truthful; lra|]. split.
  - apply (feasible_with_spread M 1 (5 / 2) weights); auto using reduced_one, power_1; lra.
  - intros s v i Hsos. apply eating_ratio; [lra|]. revert Hsos. apply instance_weaken.
    now intros u [].
Qed.

(** * Welfare with spread 3/4 *)

(** Replace the exponential by its tangent near the minimum; what remains is a quadratic. *)
Lemma spread_curve y : y <= 1 -> 7511 / 10000 <= y + (1 - y) * exp (- (4 / 3 * y)).
Proof.
  intros Hy. pose proof (exp_below (-567) 567 eq_refl eq_refl) as E.
  assert (567 / 1000 * (1567 / 1000 - 4 / 3 * y) <= exp (- (4 / 3 * y))) as T.
  { replace (- (4 / 3 * y)) with (-567 / 1000 + (567 / 1000 - 4 / 3 * y)) by lra. rewrite exp_plus.
    pose proof (exp_ineq1_le (567 / 1000 - 4 / 3 * y)). apply Rmult_le_compat; lra. }
  apply (Rmult_le_compat_l (1 - y)) in T; [|lra].
  pose proof (Rle_0_sqr (y - 42624 / 100000)). unfold Rsqr in *. lra.
Qed.

(** If [i] eats y, then whoever eats the rest has weight at least exp(-4y/3) times hers. *)
Lemma spread_welfare n w i : (i < n)%nat -> (forall j, (j < n)%nat -> 0 <= w j) ->
  7511 / 10000 * w i <= sum n (fun j => eat n (fun k => power (3 / 4) (w k)) j * w j).
Proof.
  intros Hi Hw. set (W k := power (3 / 4) (w k)). destruct (Hw i Hi) as [Hpos | <-].
  2: { rewrite Rmult_0_r. apply sum_over_nonneg. intros j ?%in_range.
       apply Rmult_le_pos; auto using eat_nonneg. }
  destruct (power_positive (3 / 4) _ Hpos) as [Pi Li].
  set (y := eat n W i). set (least := w i * exp (- (4 / 3 * y))).
  assert (sum n (fun j => least * eat n W j) - least * y
          <= sum n (fun j => eat n W j * w j) - y * w i) as H.
  { apply (sum_le_except n (fun j => least * eat n W j) (fun j => eat n W j * w j) i Hi).
    intros j Hj _. destruct (eat_nonneg n W j) as [Hy | <-]; [|lra].
    enough (least <= w j) by nra. pose proof (eat_lead n W j i Hy Pi) as Hlead. fold y in Hlead.
    apply eat_weight, power_base in Hy. destruct (power_positive (3 / 4) _ Hy) as [_ Lj].
    unfold least. rewrite <- (exp_ln (w j)), <- (exp_ln (w i)), <- exp_plus by easy.
    apply exp_mono. unfold W in Hlead at 2 3. pose proof (eat_nonneg n W j). lra. }
  rewrite sum_scale, (eat_total n W i) in H by easy.
  pose proof (Rmult_le_compat_l (w i) _ _ (Hw i Hi) (spread_curve y (eat_le_1 n W i Hi))).
  unfold least in H. lra.
Qed.

Lemma spread_truthful M l c : 0 < l -> 0 < c -> truthful M monotone (eating_spread M l c).
Proof.
  intros Hl Hc%Rinv_0_lt_compat.
  apply (weighted_rule_truthful M (fun w i => eat (size M) (fun j => power l (w j)) i / c)).
  intros w w' i Hi Hown Hothers. split; [apply Rmult_le_pos; [apply eat_nonneg | lra]|].
  apply Rmult_le_compat_r; [lra|]. apply eating_monotone; auto using power_mono.
Qed.

Theorem eating_ratio_below_3 : eating_ratio_below_3_statement.
Proof.
  intros M x. split; [apply spread_truthful; lra|]. split.
  - apply (feasible_with_spread M (3 / 4) (9 / 4)
             (fun s v i t j => power (3 / 4) (weights s v i t j)));
      auto using reduced_three_quarters; lra.
  - intros s v i Hsos Hi.
    assert (H : instance M monotone s v) by (revert Hsos; apply instance_weaken; now intros u []).
    assert (Hpos : forall j, (j < size M)%nat -> 0 <= v j s).
    { intros j Hj. apply (value_nonneg M); now apply H. }
    enough (7511 / 10000 * v i s <= 9 / 4 * welfare M (allocation x) s v)
      by (generalize (Hpos i Hi); lra).
    eapply Rle_trans; [apply (spread_welfare (size M) (fun j => v j s) i Hi Hpos)|].
    unfold welfare. rewrite <- sum_scale. apply sum_le. intros j Hj.
    rewrite <- Rmult_assoc. apply Rmult_le_compat_r; [auto|]. unfold allocation, x, eating_spread.
    enough (eat (size M) (fun k => power (3 / 4) (v k s)) j
            <= eat (size M) (fun k => power (3 / 4) (weights s v j (v j s) k)) j) by lra.
    apply eating_monotone; [easy | rewrite weights_own; lra|].
    intros. apply power_mono; [lra | eauto using weights_le_values].
Qed.
