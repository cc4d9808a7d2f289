(** Random discounts on every matroid: the bounds of Overtaking.v and Credits.v pass from the grid
    to the limit. These are not the paper's results; proofs/beyond/README.md has them in prose. *)

From Coq Require Import PeanoNat Rbase Lra Lia List.
Require Import Statements Sums Valuations Greedy Grid Polytope Selection Overtaking Credits.
Local Open Scope R_scope.

(** [w i] are the weights in [i]'s run: her own value, and no more than the others' values. *)
Section Limit.
  Variables (n : nat) (indep : list nat -> bool) (Hm : matroid n indep).
  Variables (v : nat -> R) (w : nat -> nat -> R) (Hown : forall i, w i i = v i).
  Hypothesis Hlow : forall i j, (i < n)%nat -> (j < n)%nat -> 0 <= w i j <= v j.
  Variables (q : R) (Hq : 0 <= q <= 1).
  Local Notation chance i := (selected n indep q (w i) i).

  Lemma values_nonneg j : (j < n)%nat -> 0 <= v j.
  Proof. intros Hj. generalize (Hlow j j Hj Hj). lra. Qed.

  Lemma candidates_welfare Y : 0 < q -> indep Y = true ->
    (1 - / (4 * q)) * sum_over Y v <= sum n (fun i => v i * chance i).
  Proof.
    intros Hsome HY. apply (vanishing _ _ ((INR n + 1) * sum n v)). intros m Hpoints.
    set (g := Build_grid m q Hpoints Hq).
    eapply Rle_trans; [apply (grid_welfare n indep Hm g v Y Hsome values_nonneg HY)|].
    replace (_ * sum n v * _) with ((INR n + 1) * / INR m * sum n v) by lra.
    unfold sum. rewrite <- sum_over_scale, <- sum_over_plus. apply sum_le. intros i Hi.
    destruct (values_nonneg i Hi) as [Hpos | <-]; [|lra].
    pose proof (grid_selected n indep Hm g (w i) i Hi ltac:(now rewrite Hown)) as H.
    cbn [g points turnout] in H.
    enough (on_grid n indep g v i <= on_grid n indep g (w i) i) by nra.
    apply expect_le. intros u Hu. apply ind_le. intros [Hb Hpicks]%wins_iff. apply wins_iff.
    split; [|revert Hpicks; apply picks_mono]; unfold discounted in *; rewrite ?Hown; trivial.
    { lra. }
    intros j Hj _. generalize (Hlow i j Hi Hj) (Hu j). nra.
  Qed.

  Lemma candidates_within_ranks D : 0 <= D ->
    (forall j, (j < n)%nat -> sum n (fun i => v j - w i j) <= D * v j) ->
    within_ranks n indep (fun i => chance i / (q * D + 1)).
  Proof.
    intros HD Hdrops Y HY Hsub. assert (0 <= q * D) as HqD by nra. exists (run indep Y).
    split; [now apply (run_indep n)|]. split; [apply run_incl|].
    set (X := filter (fun i => exceeds 0 (v i)) Y). set (r := INR (length (run indep Y))).
    assert (HX : forall i, In i X -> (i < n)%nat /\ 0 < v i).
    { now intros i [?%Hsub%in_range ?%exceeds_iff]%filter_In. }
    assert (Hdistinct : NoDup X) by now apply NoDup_filter.
    enough (H : sum_over X (fun i => chance i) <= (q * D + 1) * r).
    { apply (Rmult_le_reg_l (q * D + 1)); [lra|]. eapply Rle_trans; [|exact H].
      unfold X. rewrite sum_over_filter, <- sum_over_scale. apply sum_over_le. intros i _. right.
      unfold exceeds, selected. rewrite Hown.
      destruct (Rleb_spec (v i) 0), Rlt_dec; simpl; try lra. field. lra. }
    set (k := INR (length X)). apply (vanishing _ _ (2 * k * k + k * INR n)). intros m Hpoints.
    set (g := Build_grid m q Hpoints Hq).
    assert (H : sum_over X (fun i => chance i)
                <= sum_over X (fun i => on_grid n indep g (w i) i + INR n * / INR m)).
    { apply sum_over_le. intros i [Hi Hpos]%HX. rewrite <- Hown in Hpos.
      generalize (grid_selected n indep Hm g (w i) i Hi Hpos). simpl. lra. }
    rewrite sum_over_plus, sum_over_const in H. fold k in H.
    enough (sum_over X (fun i => on_grid n indep g (w i) i)
            <= (q * D + 1) * r + 2 * k * k * / INR m) by lra.
    apply (few_candidates n indep Hm g X (fun j => if mem j X then v j else 0) w
             (fun i j => if mem j X then / v j * (v j - w i j) else 0)); trivial.
    - intros i Hi. rewrite (proj2 (mem_In i X) Hi). now apply HX in Hi.
    - intros j. now destruct (mem_spec j X).
    - intros i j [Hi _]%HX Hj. specialize (Hlow i j Hi Hj).
      destruct (mem_spec j X) as [[_ ?]%HX|]; [|lra].
      assert (/ v j * (v j - w i j) * v j = v j - w i j) by (field; lra). repeat split; nra.
    - intros j Hj. rewrite (proj2 (mem_In j X) Hj), sum_over_scale. apply HX in Hj as [Hj Hpos].
      apply (Rmult_le_reg_l (v j)); [easy|]. rewrite <- Rmult_assoc, Rinv_r, Rmult_1_l by lra.
      rewrite Rmult_comm. eapply Rle_trans; [|now apply Hdrops].
      apply sum_subset; [easy | apply HX |]. intros i Hi. generalize (Hlow i j Hi Hj). lra.
    - intros b. rewrite sum_over_ind. apply le_INR, (run_largest n); [easy | |].
      + apply (subset _ _ Hm _ _ (greedy_indep n indep Hm b)); [now apply NoDup_filter|].
        now intros i [_ ?%mem_In]%filter_In.
      + now intros i [[? _]%filter_In _]%filter_In.
  Qed.
End Limit.

Theorem any_turnout : any_turnout_statement.
Proof.
  intros D q HD Hlarge M indep Hm. assert (Hq : 0 <= q <= 1) by lra. assert (0 <= q * D) by nra.
  split; [apply random_discount_truthful; [easy | easy | lra]|].
  intros s v [Hs Hv]. set (w i := weights s v i (v i s)).
  assert (Hown : forall i, w i i = v i s) by (intros; apply weights_own).
  assert (Hw : forall i j, (i < size M)%nat -> (j < size M)%nat ->
                 0 <= v j (update s i 0) <= w i j /\ w i j <= v j s).
  { intros i j Hi Hj. generalize (shadow_bounds M (v j) s i (proj1 (Hv j Hj)) Hs Hi). unfold w.
    destruct (Nat.eq_dec j i) as [->|]; rewrite ?weights_own, ?weights_other by easy; lra. }
  assert (Hlow : forall i j, (i < size M)%nat -> (j < size M)%nat -> 0 <= w i j <= v j s).
  { intros i j Hi Hj. generalize (Hw i j Hi Hj). lra. }
  split.
  - apply polytope; [easy | |].
    + intros i Hi. apply Rmult_le_pos; [|left; apply Rinv_0_lt_compat; lra].
      apply (selected_rises _ _ Hm q Hq _ i (v i s) (v i s)). generalize (Hlow i i Hi Hi). lra.
    + apply (candidates_within_ranks _ _ Hm (fun j => v j s) w); trivial. intros j Hj.
      eapply Rle_trans; [|now apply (Hv j Hj)]. apply sum_le. intros i Hi.
      generalize (Hw i j Hi Hj). lra.
  - intros A HA. set (x := allocation (random_discount M indep q (q * D + 1))).
    pose proof (candidates_welfare _ _ Hm (fun j => v j s) w Hown Hlow q Hq A ltac:(lra) HA) as W.
    rewrite (sum_ext _ _ (fun i => (q * D + 1) * (x s v i * v i s))), sum_scale in W
      by (intros; unfold x, allocation, random_discount, w; field; lra).
    apply (Rmult_le_compat_l (4 * q / (4 * q - 1))) in W; [|left; apply Rdiv_lt_0_compat; lra].
    rewrite <- Rmult_assoc in W. replace (_ * (1 - _)) with 1 in W by (field; lra).
    unfold welfare. lra.
Qed.

Theorem self_bounding_on_matroids : self_bounding_on_matroids_statement.
Proof.
  intros D HD. pose proof (any_turnout D 1 HD ltac:(lra)) as H. rewrite Rmult_1_l in H.
  now replace (4 * (D + 1) / 3) with ((D + 1) * (4 * 1 / (4 * 1 - 1))) by field.
Qed.

Lemma for_sos q c r : 1 / 4 < q <= 1 -> c = q * 1 + 1 -> r = c * (4 * q / (4 * q - 1)) ->
  discount_guarantee sos q c r.
Proof.
  intros Hq -> -> M indep Hm. destruct (any_turnout 1 q Rle_0_1 Hq M indep Hm) as [Htruthful H].
  split; [easy|]. intros s v Hi. apply H. revert Hi. apply instance_weaken.
  intros u [Hu Hdrops]%lemma_2_1. split; [easy|]. intros. rewrite Rmult_1_l. auto.
Qed.

Theorem sos_on_matroids : sos_on_matroids_statement.
Proof. apply for_sos; [lra | field ..]. Qed.

Theorem sos_ratio_144_55 : sos_ratio_144_55_statement.
Proof. apply for_sos; [lra | field ..]. Qed.
